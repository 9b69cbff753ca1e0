"""Where the command starts, as `maintopt` or as `python -m maintopt`."""


def main() -> None:
    # Nothing is imported sooner, so that a Ctrl-C during the imports gives no traceback.
    try:
        import os

        from maintopt.signals import ending_on_signals

        # Our matrices are small, and on a busy machine BLAS threads mostly wait for each other.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
        with ending_on_signals():
            from maintopt import cli

            cli.main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
