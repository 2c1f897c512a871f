# Sourced by the scripts beside it. `use_venv NAME EXTRAS` makes or reuses the virtual environment
# .venv-NAME in the checkout, installs the project there, and puts it first on PATH.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

find_python() {
  for name in "${PYTHON:-python3}" python3.14 python3.13 python3.12 python3.11 python; do
    if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$name"
      return
    fi
  done
  echo "error: mturk-dta needs Python 3.11 or newer. Install it, or name it in PYTHON." >&2
  return 2
}

use_venv() {
  local venv="$root/.venv-$1" python
  # The stamp holds the checkout's path too, since a virtual environment cannot be moved.
  local stamp="$root $(cat "$root/pyproject.toml")"
  if [ "$(cat "$venv/installed" 2>/dev/null)" != "$stamp" ]; then
    echo "Installing into ${venv#"$root"/}. This happens once." >&2
    python=$(find_python)
    "$python" -m venv --clear "$venv" >&2
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check -e ".$2") >&2
    echo "$stamp" >"$venv/installed"
  fi
  PATH="$venv/bin:$PATH"
}
