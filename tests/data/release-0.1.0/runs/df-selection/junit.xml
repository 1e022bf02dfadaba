<?xml version="1.0" encoding="UTF-8"?>
<testsuite name="Selection under df" tests="1" failures="0" errors="1">
  <testcase classname="relaylab" name="the run finishes"><error message="interrupted"/></testcase>
</testsuite>
