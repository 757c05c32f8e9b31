using System.Text.Json;
using Mq.Rules;
using Mq.Runtime;
using Mq.Settings;

namespace Mq;

/// <summary>One queue's limits and consumers.</summary>
public sealed class QueueOptions : ConsumerGraph
{
    private const int Mebibyte = 1 << 20;
    private const long Gibibyte = 1L << 30;
    private const long Pebibyte = 1L << 50;

    private readonly List<Middleware> _middleware = [];
    private readonly List<ScheduleOptions> _schedules = [];
    private MessageSerializer _types = MessageSerializer.Default;

    internal QueueOptions(string name) => Name = name;

    /// <summary>The queue's name.</summary>
    public string Name { get; }

    /// <summary>
    /// The most unfinished messages that the queue holds. The default is 10,000. Zero makes the queue a hand-off, and
    /// null makes it unbounded.
    /// </summary>
    public int? Capacity { get; set; } = 10_000;

    /// <summary>
    /// The most unfinished messages of one group, shared out among the partitions. Messages with no group have no limit
    /// of their own. The default is no limit.
    /// </summary>
    public int? GroupCapacity { get; set; }

    /// <summary>
    /// How long after its acceptance a message expires, unless it has an expiry of its own. The default is never. A
    /// change applies to messages accepted from then on.
    /// </summary>
    public TimeSpan? ExpireAfter { get; set; }

    /// <summary>
    /// The most bytes of unfinished messages. The default is 1 GiB. Waiting producers may hold as many bytes again, and
    /// so may dead letters.
    /// </summary>
    public long MaxBytes { get; set; } = Gibibyte;

    /// <summary>The most bytes in one body. The default is 1 MiB.</summary>
    public int MaxMessageSize { get; set; } = Mebibyte;

    /// <summary>
    /// The most waiting producers, and the most waiting workers of each consumer. The default is 10,000.
    /// </summary>
    public int MaxWaiting { get; set; } = 10_000;

    /// <summary>
    /// Dead letters beyond this many keep their slot of the queue's capacity. The default is 100,000.
    /// </summary>
    public int MaxDead { get; set; } = 100_000;

    /// <summary>How long a de-duplication key is remembered. The default is 10 minutes.</summary>
    public TimeSpan DedupeWindow { get; set; } = TimeSpan.FromMinutes(10);

    /// <summary>
    /// The most de-duplication keys that are remembered. At this limit, a message with a new key waits as if the queue
    /// were full. The default is a million.
    /// </summary>
    public int MaxDedupeKeys { get; set; } = 1_000_000;

    /// <summary>If true, every consumer keeps all messages in order, as if they had the same key.</summary>
    public bool StrictOrder { get; set; }

    /// <summary>
    /// How many partitions run side by side. Each has its share of every limit and rate, and each consumer's whole
    /// concurrency. The default is 1. The number is fixed once the queue has held data.
    /// </summary>
    public int Partitions { get; set; } = 1;

    /// <summary>
    /// The headers of an HTTP publish that become the message's under their own names, such as <c>Content-Type</c> and
    /// <c>ce-*</c>. A wildcard takes no credentials or cookies. There are none by default.
    /// </summary>
    public IReadOnlyList<string> KeepHeaders { get; set; } = [];

    /// <summary>If true, retries start at once, so that a test need not wait for them.</summary>
    public bool SkipBackoff { get; set; }

    /// <summary>The host feeds the queue from a source, whose metric then has its series from the start.</summary>
    internal bool HasSource { get; set; }

    internal IEnumerable<string> ScheduleNames => _schedules.Select(schedule => schedule.Name);

    /// <summary>
    /// Declares a type of message, under a name that is stored and so must never change. A queue that declares types
    /// takes no other messages, and a consumer of a type gets only that type and those derived from it.
    /// </summary>
    /// <exception cref="MqException">The name or the type is declared already, or cannot be.</exception>
    public QueueOptions Type<T>(string name)
    {
        _types = _types.WithType<T>(name);
        return this;
    }

    /// <summary>
    /// Publishes <paramref name="body"/> at each occurrence of <paramref name="cron"/>, with the headers
    /// <c>schedule</c> and <c>scheduled-for</c>.
    /// </summary>
    /// <param name="name">The name under which the schedule's position and pause are stored.</param>
    /// <param name="cron">Five fields, such as <c>0 2 * * *</c>, or six with seconds first.</param>
    /// <param name="body">A <see cref="Message"/>, text or bytes go as they are; anything else as JSON.</param>
    /// <param name="configure">Sets the time zone, and what happens to missed and overlapping runs.</param>
    public QueueOptions Schedule<T>(string name, string cron, T body, Action<ScheduleOptions>? configure = null)
    {
        var schedule = new ScheduleOptions(name, cron, serializer => serializer.ToMessage(body));
        configure?.Invoke(schedule);
        _schedules.Add(schedule);
        return this;
    }

    /// <inheritdoc cref="ConsumerOptions.Use(Func{Delivery, Func{Task}, Task})"/>
    public QueueOptions Use(Func<Delivery, Func<Task>, Task> middleware)
    {
        _middleware.Add(middleware.Invoke);
        return this;
    }

    /// <inheritdoc cref="ConsumerOptions.Use{TMiddleware}"/>
    public QueueOptions Use<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware => Use(MiddlewareChain.OfClass<TMiddleware>().Invoke);

    internal ScheduleOptions? FindSchedule(string name) => _schedules.Find(schedule => schedule.Name == name);

    /// <summary>Checks the queue and its consumers, and returns them in the form that the rules use.</summary>
    internal DeclaredQueue Build(JsonSerializerOptions json, IReadOnlyList<Middleware> outerMiddleware)
    {
        try
        {
            CheckLimits();
            CheckPartitions();
            var serializer = _types.WithJson(json);
            var consumers = BuildConsumers(serializer);
            var spec = ToSpec();
            CheckConsumers(consumers, spec);
            return new DeclaredQueue(WithSchedules(spec, serializer), consumers)
            {
                Serializer = serializer,
                KeptHeaders = CheckKeptHeaders(),
                Middleware = [.. outerMiddleware, .. _middleware],
            };
        }
        catch (MqException e)
        {
            throw new MqException(e.Error, $"Queue '{Name}': {e.Message}", e);
        }
    }

    private void CheckLimits()
    {
        Require.That(Capacity is null or >= 0, "capacity must be 0 or more, or unbounded.");
        Require.That(MaxBytes is > 0 and <= Pebibyte, "max-bytes must be from 1 byte to 1 PiB.");
        Require.That(MaxMessageSize is > 0 and <= Limits.BatchBytes, "max-message-size must be from 1 byte to 64 MiB.");
        Require.That(MaxWaiting >= 0, "max-waiting must be 0 or more.");
        Require.That(MaxDead >= 0, "max-dead must be 0 or more.");
        Require.That(MaxDedupeKeys > 0, "max-dedupe-keys must be 1 or more.");
        Require.Duration("dedupe-window", DedupeWindow);
        Require.That(GroupCapacity is null or > 0, "group-capacity must be 1 or more.");
        if (ExpireAfter is { } expireAfter)
            Require.Duration("expire-after", expireAfter);
    }

    private HeaderPatterns CheckKeptHeaders()
    {
        Require.That(KeepHeaders is not null, "keep-headers cannot be null.");
        foreach (var pattern in KeepHeaders)
        {
            if (HeaderPatterns.ProblemOf(pattern) is { } problem)
                throw new MqException(MqError.Invalid, $"keep-headers {problem}");
        }
        return new HeaderPatterns(KeepHeaders);
    }

    private void CheckPartitions()
    {
        Require.That(Partitions is >= 1 and <= Limits.Partitions, $"partitions must be from 1 to {Limits.Partitions}.");
        if (Partitions == 1)
            return;
        Require.That(
            Capacity != 0,
            "capacity 0 cannot have partitions: a hand-off needs one place that knows of every free consumer."
        );

        Require.That(
            GroupCapacity is null || GroupCapacity >= Partitions,
            $"group-capacity must be at least the number of partitions ({Partitions}), since each has a share of it."
        );

        var eachHasSlot = Capacity is null || Capacity >= Partitions;
        var eachHasDedupeKey = MaxDedupeKeys >= Partitions;
        var eachFitsLargestMessage = MaxBytes / Partitions >= MaxMessageSize;
        Require.That(
            eachHasSlot && eachHasDedupeKey && eachFitsLargestMessage,
            "Each partition needs a slot of capacity, one of max-dedupe-keys, and a max-message-size of max-bytes."
        );
    }

    private void CheckConsumers(IReadOnlyList<ConsumerSpec> consumers, QueueSpec queue)
    {
        Require.OrderKept(StrictOrder, Partitions);
        foreach (var consumer in consumers)
            consumer.RequireFits(queue);
        Names.CheckConsumers(consumers);

        // Making a plan checks the dependencies.
        Plan.Of(consumers);
    }

    private QueueSpec WithSchedules(QueueSpec queue, MessageSerializer serializer)
    {
        Require.That(_schedules.Count <= Limits.Schedules, $"A queue has at most {Limits.Schedules} schedules.");
        Names.CheckAll("schedule", ScheduleNames);
        return queue with { Schedules = _schedules.ConvertAll(schedule => schedule.Build(queue, serializer)) };
    }

    private QueueSpec ToSpec() =>
        new(Name)
        {
            Partitions = Partitions,
            Capacity = Capacity,
            GroupCapacity = GroupCapacity,
            ExpireAfter = ExpireAfter,
            MaxBytes = MaxBytes,
            MaxMessageSize = MaxMessageSize,
            MaxWaiting = MaxWaiting,
            MaxWaitingWorkers = MaxWaiting,
            MaxDead = MaxDead,
            DedupeWindow = Micros.Of(DedupeWindow),
            MaxDedupeKeys = MaxDedupeKeys,
            StrictOrder = StrictOrder,
            SkipBackoff = SkipBackoff,
            HasSource = HasSource,
        };
}
