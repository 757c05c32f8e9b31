using Mq.AspNetCore.Routes.Trends;

namespace Mq.Host.Tests.AspNetCore.Routes.Trends;

/// <summary>The trends of a queue whose partitions and clocks a test plays, so that a day takes no time.</summary>
internal sealed class SimulatedTrends : TimeProvider
{
    private readonly QueueTrends _trends;
    private TimeSpan _elapsed;

    public SimulatedTrends(int partitions = 1)
    {
        _trends = new QueueTrends(this);
        Partitions = [.. Enumerable.Range(0, partitions).Select(_ => new SimulatedRun())];
    }

    public static DateTime Start { get; } = new(2030, 1, 1, 0, 0, 0, DateTimeKind.Utc);

    public SimulatedRun[] Partitions { get; }
    public int Depth { get; set; }
    public List<ConsumerStatus> Consumers { get; } = [new() { Name = "work", After = [] }];

    /// <summary>What the system clock was set by, or the machine slept for.</summary>
    public TimeSpan SystemClockAhead { get; set; }

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long GetTimestamp() => _elapsed.Ticks;

    public override DateTimeOffset GetUtcNow() => Start + _elapsed + SystemClockAhead;

    public TrendsAnswer Read(string range) => _trends.Read(TrendRange.Named(range));

    /// <summary>Lets time pass in which the queue gives no status.</summary>
    public void Skip(int seconds)
    {
        _elapsed += TimeSpan.FromSeconds(seconds);
        foreach (var run in Partitions)
            run.Seconds += seconds;
    }

    /// <summary>Takes a sample after each second.</summary>
    public void Sample(int seconds = 1, Action? eachSecond = null)
    {
        for (var second = 0; second < seconds; second++)
        {
            eachSecond?.Invoke();
            Skip(1);
            var status = new QueueStatus
            {
                Name = "q",
                Partitions = Partitions.Length,
                Depth = Depth,
                Consumers = [.. Consumers],
                Runs = Array.ConvertAll(Partitions, run => run.Report()),
            };
            _trends.Add(status);
        }
    }
}

internal sealed class SimulatedRun
{
    private static long _lastId;

    private readonly long _id = Interlocked.Increment(ref _lastId);
    private readonly Dictionary<long, long> _latencies = [];

    public double Seconds { get; set; }
    public long Accepted { get; set; }
    public long FailedAttempts { get; set; }
    public long Died { get; set; }
    public Dictionary<string, AttemptTimes> Consumers { get; } = [];

    /// <summary>Accepts and completes that many messages.</summary>
    public void Process(int messages, int milliseconds = 1)
    {
        var micros = milliseconds * 1000L;
        Accepted += messages;
        _latencies[micros] = _latencies.GetValueOrDefault(micros) + messages;
    }

    public void Attempt(double waiting, double running)
    {
        var attempt = new AttemptTimes
        {
            Count = 1,
            WaitingSeconds = waiting,
            RunningSeconds = running,
        };
        Consumers["work"] = Consumers.GetValueOrDefault("work").Plus(attempt);
    }

    public PartitionRun Report() =>
        new()
        {
            Id = _id,
            Seconds = Seconds,
            Accepted = Accepted,
            FailedAttempts = FailedAttempts,
            Died = Died,
            Latencies = new Dictionary<long, long>(_latencies),
            Consumers = new Dictionary<string, AttemptTimes>(Consumers),
        };
}
