// A worker for a pull consumer, on types that are generated from the host's OpenAPI document.
// Usage: node bin/worker.js URL QUEUE CONSUMER
import createClient from "openapi-fetch";
import type { components, paths } from "./mq.js";

type Delivery = components["schemas"]["TakenDelivery"];
type Item = components["schemas"]["LeaseItem"];

const [baseUrl, queue, consumer] = process.argv.slice(2);
const token = process.env.MQ_TOKEN;
const mq = createClient<paths>({ baseUrl, headers: token ? { Authorization: `Bearer ${token}` } : {} });
const path = { queue, consumer };

/** Your work goes here. This adds up a JSON list of numbers. */
function handle(delivery: Delivery): string {
  const numbers: number[] = JSON.parse(delivery.body ?? "");
  return String(numbers.reduce((sum, number) => sum + number, 0));
}

async function take(): Promise<Delivery[]> {
  const { data, error } = await mq.POST("/v1/queues/{queue}/consumers/{consumer}/take", {
    params: { path, query: { max: 10, timeout: "30s" } },
  });
  if (error) throw new Error(error.detail);
  return data.deliveries;
}

async function report(action: "ack" | "nack", item: Item): Promise<void> {
  const { data, error } = await mq.POST(`/v1/queues/{queue}/consumers/{consumer}/${action}`, {
    params: { path },
    body: { items: [item] },
  });
  if (error) throw new Error(error.detail);
  if (data.stale.length > 0) console.error("A lease had ended, so its delivery may run again.");
}

while (true) {
  for (const delivery of await take()) {
    // Only a peek gives deliveries without a lease.
    const item: Item = { lease: delivery.lease! };
    try {
      item.result = handle(delivery);
    } catch (error) {
      item.error = String(error);
    }
    await report(item.error === undefined ? "ack" : "nack", item);
  }
}
