# The checks of .ci/run, with the tools of your own environment. Install the versions that it pins:
# pip install -e ".[test]" "ruff==0.17.*" "mypy==2.5.*" pre-commit
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^sknetmodels/
        pass_filenames: false
