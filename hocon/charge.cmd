@echo off
rem What "./charge" runs on Windows: see the file charge.
setlocal EnableDelayedExpansion
set /p order=
if not "!order:expired=!"=="!order!" (echo the card has expired 1>&2& exit /b 65)
if not "!order:busy=!"=="!order!" if "%MQ_ATTEMPT%"=="1" (echo the bank is busy 1>&2& exit /b 1)
echo paid on attempt %MQ_ATTEMPT%
