"""What both sets of peer problems use: compiling against SUNDIALS, and timing to an error."""
import subprocess
from pathlib import Path


def compiled(source, folder, prefix, *flags):
    """A driver, linked with the SUNDIALS under `prefix`, or else with the system's."""
    binary = Path(folder) / "".join([source, *flags])
    if not binary.exists():
        places = [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"] if prefix else []
        command = ["gcc", "-O3", "-march=native", *flags, *places, Path(__file__).with_name(f"{source}.c"), "-o", binary]
        libraries = ["-lsundials_cvode", "-lsundials_arkode", "-lsundials_nvecserial", "-lm"]
        # Version 7 has a library more.
        if subprocess.run([*command, *libraries, "-lsundials_core"], capture_output=True).returncode:
            subprocess.run([*command, *libraries], check=True)
    return binary


def first_to_reach(run, target, repeats):
    """The best of several timings at the loosest tolerance that reaches the error."""
    for tolerance in (target * 10 ** (2 - k / 2) for k in range(13)):
        seconds, error = run(tolerance)
        if error <= target:
            return {"seconds": min(seconds, *(run(tolerance)[0] for _ in range(repeats))), "error": error}
    return None
