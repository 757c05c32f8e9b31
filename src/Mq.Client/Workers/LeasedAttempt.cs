namespace Mq.Client.Workers;

/// <summary>Why a handler's token was cancelled.</summary>
internal enum Interruption
{
    None,
    TimedOut,
    LeaseLost,
    Stopping,
}

/// <summary>One delivery that the worker holds, from its take until the host has its outcome.</summary>
internal sealed class LeasedAttempt(PulledDelivery delivery, string consumer, long takenAt) : IAttempt
{
    private CancellationTokenSource? _cancellation;
    private volatile Interruption _interruption;
    private volatile bool _hasEnded;

    public MessageId MessageId => delivery.Id;
    public Message Message => delivery.Message;
    public string ConsumerName => consumer;
    public int Number => delivery.Attempt;
    public bool Redelivered => delivery.Redelivered;
    public IReadOnlyDictionary<string, string> Results => delivery.Results;
    public CancellationToken CancellationToken => Cancellation.Token;

    public string? Result { get; set; }
    public bool ResultTruncated { get; set; }
    public Exception? Error { get; set; }
    public TimeSpan? Postponement { get; set; }

    public string Lease => delivery.Lease;

    /// <summary>
    /// When it was taken or, once its handler runs, when that started. It is a stopwatch's timestamp.
    /// </summary>
    public long Since { get; set; } = takenAt;

    /// <summary>When the lease's time last began, as a stopwatch's timestamp.</summary>
    public long RenewedAt { get; set; } = takenAt;

    public Interruption Interruption => _interruption;

    public bool HasEnded => _hasEnded;

    // It is made on first use, since many handlers never ask for their token.
    private CancellationTokenSource Cancellation => LazyInitializer.EnsureInitialized(ref _cancellation, () => new());

    /// <summary>Cancels the handler's token, unless that has been done. The first reason stays.</summary>
    public void Interrupt(Interruption reason)
    {
        // The token's callbacks are the handler's code, so they must not run on the caller's thread.
        if (Interlocked.CompareExchange(ref _interruption, reason, Interruption.None) == Interruption.None)
            _ = Cancellation.CancelAsync();
    }

    /// <summary>A handler's return races with its abandonment, and only one of them decides the outcome.</summary>
    public bool TryEnd() => !Interlocked.Exchange(ref _hasEnded, true);
}
