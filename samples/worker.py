"""A worker for a pull consumer. Usage: worker.py URL QUEUE CONSUMER, with any token in MQ_TOKEN"""
import json
import os
import sys
import urllib.request

url, queue, consumer = sys.argv[1:]
headers = {"Content-Type": "application/json"}
if token := os.environ.get("MQ_TOKEN", "").strip():
    headers["Authorization"] = f"Bearer {token}"


def post(action, body=None):
    route = f"{url}/v1/queues/{queue}/consumers/{consumer}/{action}"
    request = urllib.request.Request(route, json.dumps(body).encode(), headers)
    with urllib.request.urlopen(request, timeout=60) as response:
        return json.load(response)


def handle(body):
    """Your work goes here. This adds up a JSON list of numbers."""
    return str(sum(json.loads(body)))


while True:
    taken = post("take?max=10&timeout=30s")
    for delivery in taken["deliveries"]:
        item = {"lease": delivery["lease"]}
        try:
            item["result"] = handle(delivery["body"])
            action = "ack"
        except Exception as error:
            item["error"] = repr(error)
            action = "nack"
        answer = post(action, {"items": [item]})
        if answer["stale"]:
            print(f"The lease on {delivery['id']} had ended, so it may run again.", file=sys.stderr)
