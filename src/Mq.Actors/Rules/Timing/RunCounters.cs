namespace Mq.Rules;

/// <summary>What has happened since these rules were opened. None of it is stored.</summary>
internal sealed class RunCounters(long epoch, QueueState state, LiveConsumers consumers, RulesClock clock)
{
    private readonly long _firstNumber = state.NextNumber;
    private readonly LatencyHistogram _latencies = new();
    private long _opened;
    private long _failedAttempts;
    private long _died;

    /// <summary>The time from acceptance to completion, summed over the messages completed.</summary>
    public double LatencySeconds { get; private set; }

    public void OnOpened() => _opened = clock.Now;

    public void OnAttemptFailed() => _failedAttempts++;

    public void OnEnded(StoredMessage message, Ending ending)
    {
        if (ending == Ending.Dead)
            _died++;
        if (ending is not (Ending.Completed or Ending.Unmatched))
            return;
        var latency = clock.Now - message.Accepted;
        LatencySeconds += (double)latency / Micros.Second;
        _latencies.Add(latency);
    }

    public PartitionRun Report() =>
        new()
        {
            Id = epoch,
            Seconds = (double)(clock.Now - _opened) / Micros.Second,
            Accepted = state.NextNumber - _firstNumber,
            FailedAttempts = _failedAttempts,
            Died = _died,
            Latencies = _latencies.Read(),
            Consumers = consumers
                .All.Where(consumer => consumer.Attempts.Count > 0)
                .ToDictionary(consumer => consumer.Name, consumer => consumer.Attempts),
        };
}
