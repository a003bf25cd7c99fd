@echo off
rem Double-click this on Windows to open ipcore.
pushd "%~dp0"
rem Python 3.13 has every library that ipcore needs, so it is tried first.
for %%P in ("py -V:3.13" "py -3" "python") do (
    %%~P -c "import sys" >nul 2>nul
    if not errorlevel 1 (
        %%~P run.py %*
        if errorlevel 1 pause
        exit /b
    )
)
echo ipcore needs Python. Install Python 3.13 from https://www.python.org/downloads/ and try again.
pause
exit /b 1
