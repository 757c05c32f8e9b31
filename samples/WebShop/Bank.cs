using System.Collections.Concurrent;

namespace WebShop;

/// <summary>
/// Stands for a payment service. It is busy the first time that it sees a charge, and declines totals above 1,000, so
/// that there are retries and dead letters to see.
/// </summary>
internal sealed class Bank
{
    private const decimal Limit = 1000;

    private readonly ConcurrentDictionary<string, string> _transfers = [];

    public Task<string> ChargeAsync(decimal amount, string idempotencyKey)
    {
        if (amount > Limit)
            throw new CardDeclinedException();
        if (_transfers.TryAdd(idempotencyKey, $"charge-{idempotencyKey}"))
            throw new TimeoutException("The bank is busy.");
        return Task.FromResult(_transfers[idempotencyKey]);
    }

    public Task<string> RefundAsync(string payment) =>
        Task.FromResult(_transfers.GetOrAdd(payment, $"refund-{payment}"));
}

internal sealed class CardDeclinedException() : Exception("The card was declined.");
