namespace Mq.Rules;

/// <summary>
/// The attempts that are with one consumer's actor, started or not. They are their own links, which saves a node each.
/// </summary>
internal sealed class OfferList
{
    public int Count { get; private set; }

    public Attempt? Newest { get; private set; }

    public void Add(Attempt attempt)
    {
        attempt.Earlier = Newest;
        Newest?.Later = attempt;
        Newest = attempt;
        Count++;
    }

    public void Remove(Attempt attempt)
    {
        attempt.Earlier?.Later = attempt.Later;
        attempt.Later?.Earlier = attempt.Earlier;
        if (Newest == attempt)
            Newest = attempt.Earlier;
        attempt.Earlier = null;
        attempt.Later = null;
        Count--;
    }

    /// <summary>The one just returned may be removed meanwhile.</summary>
    public IEnumerable<Attempt> NewestFirst()
    {
        var attempt = Newest;
        while (attempt is not null)
        {
            var earlier = attempt.Earlier;
            yield return attempt;
            attempt = earlier;
        }
    }
}
