// The parts of the host's JSON that the page reads. Only the type check uses this file.

interface Snapshot {
  time: string;
  queues: QueueSnapshot[];
  cluster?: Cluster;
  problem?: string;
  stranded?: StrandedQueue[];
}
interface StrandedQueue {
  name: string;
  pending: number;
  dead: number;
  problem?: string;
}
interface QueueSnapshot {
  name: string;
  status?: Status;
  problem?: string;
  activity: ActivityLine[];
  sampled: boolean;
}
interface ActivityLine {
  time: string;
  event: string;
  message?: string;
  consumer?: string;
  detail?: string;
}

interface Cluster {
  self: string;
  nodes: ClusterNode[];
  partitions: Partition[];
}
interface ClusterNode {
  address: string;
  status: string;
  reachable: boolean;
}
interface Partition {
  queue: string;
  partition: number;
  node?: string;
  problem?: string;
}

interface Status {
  name: string;
  capacity: number | null;
  depth: number;
  bytes: number;
  maxBytes: number;
  waitingProducers: number;
  accepted: number;
  completed: number;
  dead: number;
  latencySeconds: number;
  source?: string;
  backlogs: { consumer: string; deliveries: number; cause: string }[];
  consumers: Record<string, Consumer>;
}

interface Consumer {
  name: string;
  after: string[];
  runOn: string;
  pull: boolean;
  concurrency: number;
  paused: boolean;
  absent: boolean;
  breakerOpen: boolean;
  heldUntil?: string;
  succeeded: number;
  skipped: number;
  failed: number;
  retries: number;
  waiting: number;
  ready: number;
  running: number;
  retrying: number;
  waitingWorkers: number;
}

interface Message {
  id: string;
  state: string;
  accepted: string;
  body?: string;
  bodyBase64?: string;
  headers?: Record<string, string>;
  key?: string;
  dedupe?: string;
  priority?: number;
  delay?: string;
  deliveries: Record<string, Delivery>;
  history: HistoryEntry[];
}

interface Delivery {
  state: string;
  attempts: number;
  result?: string;
  error?: string;
  waitingFor?: string;
  due?: string;
}

interface HistoryEntry {
  time: string;
  event: string;
  consumer?: string;
  attempt?: number;
  started?: string;
  error?: string;
  retryAt?: string;
  reason?: string;
  result?: string;
}

interface DeadAtConsumer {
  consumer: string;
  count: number;
  groups: DeadGroup[];
}
interface DeadGroup {
  key: string;
  error: string;
  count: number;
  examples: string[];
}
