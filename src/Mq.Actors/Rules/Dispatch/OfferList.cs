namespace Mq.Rules;

/// <summary>
/// The attempts that are with one consumer's actor, started or not. They are their own links, which saves a node each.
/// </summary>
internal sealed class OfferList
{
    private int _followers;

    public int Count { get; private set; }

    /// <summary>How many handlers they can occupy: a whole run takes one, as does an offer that is alone.</summary>
    public int Runs => Count - _followers;

    public Attempt? Newest { get; private set; }

    public void Add(Attempt attempt)
    {
        attempt.Earlier = Newest;
        Newest?.Later = attempt;
        Newest = attempt;
        Count++;
    }

    /// <summary>Makes one offer the next in the run of another.</summary>
    public void Link(Attempt last, Attempt next)
    {
        last.NextInRun = next;
        next.IsFollower = true;
        _followers++;
    }

    public void Remove(Attempt attempt)
    {
        EndFollowing(attempt);
        EndFollowing(attempt.NextInRun);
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

    private void EndFollowing(Attempt? attempt)
    {
        if (attempt is not { IsFollower: true })
            return;
        attempt.IsFollower = false;
        _followers--;
    }
}
