namespace Mq.Rules;

/// <summary>What the journal knows of a consumer's circuit breaker. The default is closed.</summary>
/// <param name="Pause">While it is open: the present pause between probes. Otherwise zero.</param>
/// <param name="NextProbe">While it is open: when the next probe may start.</param>
/// <param name="HeldUntil">The receiver asked that nothing start before this. A success does not lift that.</param>
internal readonly record struct BreakerState(long Pause, long NextProbe, long HeldUntil)
{
    public bool IsOpen => Pause > 0;

    /// <summary>The consumer starts nothing before this.</summary>
    public long NotBefore => Math.Max(NextProbe, HeldUntil);

    public bool IsOpenOrHeld(long now) => IsOpen || HeldUntil > now;
}
