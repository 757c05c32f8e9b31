using Mq.Rules;

namespace Mq;

/// <summary>A worker's end of a pull consumer. Any number of workers can share one.</summary>
public sealed class PullConsumer : IPullConsumer
{
    private readonly MessageQueue _queue;
    private readonly string _name;

    internal PullConsumer(MessageQueue queue, string name)
    {
        _queue = queue;
        _name = name;
    }

    /// <inheritdoc cref="PullConsumerExtensions.TakeAsync"/>
    public Task<PulledDelivery> TakeAsync(CancellationToken cancellationToken = default) =>
        PullConsumerExtensions.TakeAsync(this, cancellationToken);

    /// <inheritdoc cref="PullConsumerExtensions.PollAsync"/>
    public Task<PulledDelivery?> PollAsync(TimeSpan timeout = default, CancellationToken cancellationToken = default) =>
        PullConsumerExtensions.PollAsync(this, timeout, cancellationToken);

    /// <inheritdoc />
    public Task<IReadOnlyList<PulledDelivery>> DrainAsync(
        int max,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    ) => _queue.SendAsync(new Take(_name, max) { Timeout = Micros.OfTimeout(timeout) }, cancellationToken);

    /// <inheritdoc />
    public Task<IReadOnlyList<PulledDelivery>> PeekAsync(int max = 1, CancellationToken cancellationToken = default) =>
        _queue.SendAsync(new Peek(_name, max), cancellationToken);

    /// <inheritdoc cref="PullConsumerExtensions.ReadAllAsync"/>
    public IAsyncEnumerable<PulledDelivery> ReadAllAsync(CancellationToken cancellationToken = default) =>
        PullConsumerExtensions.ReadAllAsync(this, cancellationToken);

    /// <inheritdoc cref="PullConsumerExtensions.AckAsync"/>
    public Task<bool> AckAsync(PulledDelivery delivery, string? result = null) =>
        PullConsumerExtensions.AckAsync(this, delivery, result);

    /// <inheritdoc cref="PullConsumerExtensions.NackAsync"/>
    public Task<bool> NackAsync(PulledDelivery delivery, string? error = null) =>
        PullConsumerExtensions.NackAsync(this, delivery, error);

    /// <inheritdoc cref="PullConsumerExtensions.RenewAsync"/>
    public Task<bool> RenewAsync(PulledDelivery delivery) => PullConsumerExtensions.RenewAsync(this, delivery);

    /// <inheritdoc cref="PullConsumerExtensions.PostponeAsync"/>
    public Task<bool> PostponeAsync(PulledDelivery delivery, TimeSpan retryAfter) =>
        PullConsumerExtensions.PostponeAsync(this, delivery, retryAfter);

    /// <inheritdoc />
    public async Task<IReadOnlyList<string>> PostponeAsync(IEnumerable<Postponement> items)
    {
        Postponement[] postponements = [.. items];
        foreach (var postponement in postponements)
            Require.Postponement(postponement.RetryAfter);
        return await _queue.SendAsync(new Postpone(_name, postponements), CancellationToken.None).ConfigureAwait(false);
    }

    /// <inheritdoc />
    public Task<IReadOnlyList<string>> AckAsync(IEnumerable<Ack> items) =>
        _queue.SendAsync(new Acknowledge(_name, [.. items]), CancellationToken.None);

    /// <inheritdoc />
    public Task<IReadOnlyList<string>> NackAsync(IEnumerable<Nack> items) =>
        _queue.SendAsync(new Reject(_name, [.. items]), CancellationToken.None);

    /// <inheritdoc />
    public Task<IReadOnlyList<string>> RenewAsync(IEnumerable<string> leases) =>
        _queue.SendAsync(new Renew(_name, [.. leases]), CancellationToken.None);
}
