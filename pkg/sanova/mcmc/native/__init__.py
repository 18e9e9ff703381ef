"""All that depends on Numba's and LLVM's internals. No other module imports either library.

| Module | Trick | Reason |
|---|---|---|
| `compiling` | Updates are compiled one by one, and called by address | The first fit waits less |
| `cache` | Numba's cache is placed, named and guarded here | Read-only, full and shared disks |
| `lanes` | A type for eight doubles | SIMD that does not depend on the auto-vectoriser |
| `lane_math` | exp, log, sine and uniforms on lanes | Library calls would take them one by one |
"""
