@echo off
rem Finds a Python for dev.py, as dev does elsewhere: .\dev run ARGUMENTS, or .\dev test
setlocal
set "DEV_CHECK=import sys; sys.exit(sys.version_info[:2] < (3, 11))"
set "DEV_PYTHON=python"
python -c "%DEV_CHECK%" >nul 2>nul
if %errorlevel% equ 0 goto found
set "DEV_PYTHON=py -3"
py -3 -c "%DEV_CHECK%" >nul 2>nul
if %errorlevel% equ 0 goto found
echo cardiopipe needs Python 3.11 or later. Install it, and run this again. 1>&2
exit /b 2
:found
%DEV_PYTHON% "%~dp0dev.py" %*
exit /b %errorlevel%
