using Mq.Rules;
using Mq.Runtime;

namespace Mq;

/// <summary>One queue's limits and consumers.</summary>
public sealed class QueueOptions : ConsumerGraph
{
    internal QueueOptions(string name) => Name = name;

    /// <summary>The queue's name.</summary>
    public string Name { get; }

    /// <summary>The most unfinished messages: by default 10,000. Zero is a hand-off; null is unbounded.</summary>
    public int? Capacity { get; set; } = 10_000;

    /// <summary>The most bytes of unfinished messages: by default 1 GiB. Waiting producers and dead letters each have as much again.</summary>
    public long MaxBytes { get; set; } = 1L << 30;

    /// <summary>The largest body: by default 1 MiB.</summary>
    public int MaxMessageSize { get; set; } = 1 << 20;

    /// <summary>The most waiting producers, and the most waiting workers of each consumer: by default 10,000.</summary>
    public int MaxWaiting { get; set; } = 10_000;

    /// <summary>Dead letters past this many keep their slot: by default 100,000.</summary>
    public int MaxDead { get; set; } = 100_000;

    /// <summary>How long a de-duplication key is remembered: by default 10 minutes.</summary>
    public TimeSpan DedupeWindow { get; set; } = TimeSpan.FromMinutes(10);

    /// <summary>With this many de-duplication keys remembered, a new one waits as if the queue were full: by default a million.</summary>
    public int MaxDedupeKeys { get; set; } = 1_000_000;

    /// <summary>Every consumer treats all messages as one key.</summary>
    public bool StrictOrder { get; set; }

    /// <summary>
    /// Parts that run side by side, each with its share of every limit and rate, and each consumer's whole concurrency.
    /// By default 1, and fixed once the queue has held data.
    /// </summary>
    public int Partitions { get; set; } = 1;

    /// <summary>Retries start at once, so that a test need not wait for them.</summary>
    public bool SkipBackoff { get; set; }

    internal DeclaredQueue Build()
    {
        try
        {
            Require.That(Capacity is null or >= 0, "capacity must be 0 or more, or unbounded.");
            Require.That(MaxBytes is > 0 and <= 1L << 50, "max-bytes must be from 1 byte to 1 PiB.");
            Require.That(
                MaxMessageSize is > 0 and <= Limits.BatchBytes,
                "max-message-size must be from 1 byte to 64 MiB."
            );
            Require.That(MaxWaiting >= 0, "max-waiting must be 0 or more.");
            Require.That(MaxDead >= 0, "max-dead must be 0 or more.");
            Require.That(MaxDedupeKeys > 0, "max-dedupe-keys must be 1 or more.");
            Require.Duration("dedupe-window", DedupeWindow);
            Require.That(
                Partitions is >= 1 and <= Limits.Partitions,
                $"partitions must be from 1 to {Limits.Partitions}."
            );
            Require.That(
                Partitions == 1 || Capacity != 0,
                "capacity 0 cannot have partitions: a hand-off needs one place that knows of every free consumer."
            );
            Require.That(
                Partitions == 1
                    || !(Capacity < Partitions || MaxDedupeKeys < Partitions || MaxBytes / Partitions < MaxMessageSize),
                "Each partition needs a slot of capacity, one of max-dedupe-keys, and a max-message-size of max-bytes."
            );
            var consumers = BuildConsumers();
            Require.OrderKept(StrictOrder || consumers.Any(c => c.StrictOrder), Partitions);
            Names.CheckConsumers(consumers);
            Plan.Of(consumers);
            return new DeclaredQueue(
                new QueueSpec(Name)
                {
                    Partitions = Partitions,
                    Capacity = Capacity,
                    MaxBytes = MaxBytes,
                    MaxMessageSize = MaxMessageSize,
                    MaxWaiting = MaxWaiting,
                    MaxWaitingWorkers = MaxWaiting,
                    MaxDead = MaxDead,
                    DedupeWindow = Micros.Of(DedupeWindow),
                    MaxDedupeKeys = MaxDedupeKeys,
                    StrictOrder = StrictOrder,
                    SkipBackoff = SkipBackoff,
                },
                consumers
            );
        }
        catch (MqException e)
        {
            throw new MqException(e.Error, $"Queue '{Name}': {e.Message}", e);
        }
    }
}
