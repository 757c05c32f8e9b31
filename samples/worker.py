"""A worker for a pull consumer. Usage: worker.py URL QUEUE CONSUMER"""
import json
import sys
import urllib.request

url, queue, consumer = sys.argv[1:]

def post(action, body=None):
    route = f"{url}/v1/queues/{queue}/consumers/{consumer}/{action}"
    request = urllib.request.Request(route, json.dumps(body).encode(), {"Content-Type": "application/json"})
    with urllib.request.urlopen(request, timeout=60) as answer:
        return json.load(answer)

while True:
    for delivery in post("take?max=10&timeout=30s")["deliveries"]:
        try:
            action, outcome = "ack", {"result": str(sum(json.loads(delivery["body"])))}  # Your work goes here.
        except Exception as error:
            action, outcome = "nack", {"error": repr(error)}
        if post(action, {"items": [{"lease": delivery["lease"], **outcome}]})["stale"]:
            print(f"The lease on {delivery['id']} had ended, so it may run again.", file=sys.stderr)
