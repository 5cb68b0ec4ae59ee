"""A first login, a measurement and its downloads, against the sandboxed services of install.sh."""

import json
import sys
import time
import urllib.request

browser = urllib.request.build_opener(urllib.request.HTTPCookieProcessor())


def call(path, body=None):
    data = body and json.dumps(body).encode()
    with browser.open(f"http://localhost/api/v1{path}", data, timeout=600) as answer:
        return answer.read()


if __name__ == "__main__":
    call("/login/first", {"code": sys.argv[1], "password": "a throwaway password"})
    session = json.loads(call("/sessions", {"protocol": "measure", "duration_s": 30}))
    path = f"/sessions/{session['id']}"
    for _ in range(150):
        time.sleep(2)
        if result := json.loads(call(path))["result"]:
            break
    print("Split, ms:", result["split"]["si_ms"])
    for kind, start in {"bdf": b"\xffBIOSEMI", "wav": b"RIFF", "pdf": b"%PDF"}.items():
        assert call(f"{path}/export?format={kind}").startswith(start), kind
        print("Downloaded:", kind)
