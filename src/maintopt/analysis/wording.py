from maintopt.wording import some_names

some = some_names  # TRANSITIONAL
