import json

from maintopt.results.serialization import Serializable


def test_a_long_answer_is_written_as_the_json_module_writes_it():
    rows = [{"name": f"é{n}", "band": [n / 7, None]} for n in range(10_001)]
    whole = {"rows": rows, "none": [], "empty": {}, 'a "b"': {"by_number": {1: rows[:2]}}}

    class Answer(Serializable):
        def to_dict(self):
            return whole

    same = Answer().to_json() == json.dumps(whole)
    assert same
