namespace AkkaShop;

/// <summary>Stands for a payment service. It is busy on every other call, so that there are retries to see.</summary>
internal sealed class Bank
{
    private int _calls;

    public Task<string> ChargeAsync(decimal amount, string idempotencyKey)
    {
        var call = Interlocked.Increment(ref _calls);
        if (call % 2 == 1)
            return Task.FromException<string>(new TimeoutException("The bank is busy."));
        return Task.FromResult(FormattableString.Invariant($"paid {amount} as {idempotencyKey}"));
    }
}
