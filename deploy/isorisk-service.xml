<!-- isorisk as a Windows service, for the wrapper WinSW 2. docs/it/server.md has the steps. -->
<service>
  <id>isorisk</id>
  <name>isorisk</name>
  <description>Complication risk under dose-volume constraints.</description>
  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m isorisk serve</arguments>
  <env name="ISORISK_STORE" value="%ProgramData%\isorisk\store" />
  <env name="NUMBA_CACHE_DIR" value="%ProgramData%\isorisk\kernels" />
  <env name="ISORISK_LOGIN" value="true" />
  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <logpath>%ProgramData%\isorisk\logs</logpath>
  <log mode="roll-by-size" />
  <onfailure action="restart" delay="5 sec" />
  <stoptimeout>30 sec</stoptimeout>
</service>
