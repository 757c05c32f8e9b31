namespace WebShop;

/// <summary>Stands for a payment service. It is busy on every other call, so that there are retries to see.</summary>
internal sealed class Bank
{
    private int _calls;

    public Task<string> ChargeAsync(decimal amount, string idempotencyKey) =>
        Interlocked.Increment(ref _calls) % 2 == 1
            ? Task.FromException<string>(new TimeoutException("The bank is busy."))
            : Task.FromResult(FormattableString.Invariant($"paid {amount} as {idempotencyKey}"));
}
