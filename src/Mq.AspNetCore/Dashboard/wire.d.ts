// The parts of the host's JSON that the page reads. Only the type check uses this file.

/** One event of the stream: the whole host at one moment, or the problem that keeps it from reporting. */
interface Snapshot {
  time: string;
  queues: QueueSnapshot[];
  cluster?: Cluster;
  problem?: string;
  stranded?: StrandedQueue[];
}

/** A queue that has messages in the store, but is no longer declared. */
interface StrandedQueue {
  name: string;
  pending: number;
  dead: number;
  problem?: string;
}

/** A queue's status or else its problem, and its latest audit entries, newest first. */
interface QueueSnapshot {
  name: string;
  status?: Status;
  problem?: string;
  activity: ActivityLine[];
  /** Whether there were too many audit entries to read them all. */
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
  /** The address of the node that answered. */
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

interface GroupStatus {
  name: string;
  depth: number;
  dead: number;
  waitingProducers: number;
  full: boolean;
}

interface Status {
  name: string;
  /** Null for an unbounded queue, and 0 for a hand-off queue. */
  capacity: number | null;
  groupCapacity?: number;
  /** At most ten, if any message has a group. */
  largestGroups?: GroupStatus[];
  depth: number;
  bytes: number;
  maxBytes: number;
  waitingProducers: number;
  accepted: number;
  completed: number;
  dead: number;
  /** The time from acceptance to completion, summed over the completed messages. */
  latencySeconds: number;
  source?: string;
  /** The names of the message types, if the queue declares any. */
  types?: string[];
  backlogs: Backlog[];
  consumers: Record<string, Consumer>;
  schedules?: Record<string, Schedule>;
}

interface Schedule {
  name: string;
  cron: string;
  timeZone: string;
  paused: boolean;
  next: string[];
  last?: string;
  lastMessage?: string;
  /** The unfinished message that its next run may not overlap. */
  waitsFor?: string;
  held: number;
  skipped: number;
}

/** The deliveries that wait for one consumer alone, and why. */
interface Backlog {
  consumer: string;
  deliveries: number;
  cause: string;
}

/** A consumer's place in a graph. */
interface Step {
  name: string;
  after: string[];
  runOn: string;
}

interface Consumer extends Step {
  pull: boolean;
  signal: boolean;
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
  /** How many of those waiting wait for a time. */
  delayed: number;
  /** How many of those waiting wait for their signal. */
  awaitingSignal: number;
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
  at?: string;
  expiresAt?: string;
  group?: string;
  deliveries: Record<string, Delivery>;
  history: HistoryEntry[];
}

interface Delivery {
  /** Its direct dependencies, in the plan that the message was accepted with. */
  after?: string[];
  runOn?: string;
  state: string;
  attempts: number;
  result?: string;
  error?: string;
  /** The causes and stack of the error. */
  detail?: string;
  /** When its running attempt began. */
  started?: string;
  waitingFor?: string;
  due?: string;
  signal?: Signal;
  takesSignal?: boolean;
}

/** An approval, or with an error a rejection. */
interface Signal {
  result?: string;
  error?: string;
  by?: string;
}

interface HistoryEntry {
  time: string;
  event: string;
  consumer?: string;
  attempt?: number;
  started?: string;
  error?: string;
  /** The causes and stack of the error. */
  detail?: string;
  retryAt?: string;
  reason?: string;
  result?: string;
  /** When a delay ends, or the wait for a signal times out. */
  until?: string;
  /** Who gave a signal, or acted on the message. */
  by?: string;
}

/** The dead letters that failed at one consumer. The count includes those that are in none of the groups. */
interface DeadAtConsumer {
  consumer: string;
  count: number;
  groups: DeadGroup[];
}

/** The dead letters that failed at one consumer with errors of one shape, and the ids of the oldest few. */
interface DeadGroup {
  key: string;
  /** The error with a placeholder for each number or id. */
  shape: string;
  /** One of the errors. */
  error: string;
  /** The causes and stack of the error, from the first dead letter that has them. */
  detail?: string;
  count: number;
  examples: string[];
}

/** One step of a search. */
interface SearchPage {
  /** Where to go on, unless no message is left to look at. */
  next?: string | null;
  /** The share of the messages that has been looked at, from 0 to 1. */
  progress: number;
}

interface MessagesPage extends SearchPage {
  messages: Message[];
}

interface IdsPage extends SearchPage {
  ids: string[];
}

type Permission = "read" | "publish" | "work" | "operate" | "signal";

/** Who the caller is, if that is known, and what they may do. */
interface Access {
  name?: string;
  allow: Permission[];
}

interface RedriveResult {
  redriven: number;
  /** How many stay dead because the queue had no room. */
  remaining: number;
  /** How many cannot be redriven, for the reason given. */
  refused: number;
  reason?: string;
}
