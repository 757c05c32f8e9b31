namespace Mq.Rules;

/// <summary>What a handler or worker said of its failure, apart from the error's text.</summary>
internal readonly record struct Failure(bool Permanent, bool Outage, TimeSpan? RetryAfter)
{
    /// <summary>For how long the receiver asked the whole consumer to leave it alone, if it did.</summary>
    public long? RequestedHold
    {
        get
        {
            if (!Outage || Permanent || RetryAfter is null)
                return null;
            return Math.Clamp(Micros.Of(RetryAfter.Value), 0, Micros.Longest);
        }
    }

    public static Failure Of(Exception error, RetryRule? rule)
    {
        var said = error as DeliveryException;
        var permanent = said?.Permanent == true || rule?.Permanent == true;
        return new Failure(permanent, Outage: said?.Outage == true, said?.RetryAfter);
    }
}
