namespace Mq.Rules;

/// <summary>
/// What stands in a <see cref="TurnRing{T}"/>. It is its own link, which saves a node for each group.
/// </summary>
internal abstract class TurnTaker<T>
    where T : TurnTaker<T>
{
    public TurnRing<T>? Ring { get; set; }
    public T? Ahead { get; set; }
    public T? Behind { get; set; }
}

/// <summary>A round robin: the first has its turn, and then goes to the end.</summary>
internal sealed class TurnRing<T>
    where T : TurnTaker<T>
{
    private T? _last;
    private T? _lastServed;

    public T? First { get; private set; }

    /// <summary>
    /// A newcomer waits for one turn of each of the others, except for the one that has just had its own.
    /// </summary>
    public void Join(T member) => Insert(member, before: _last == _lastServed ? _last : null);

    public void OnServed(T member)
    {
        if (member != _last)
        {
            Leave(member);
            Insert(member, before: null);
        }
        _lastServed = member;
    }

    public void MoveToFront(T member)
    {
        Leave(member);
        Insert(member, before: First);
    }

    public void Leave(T member)
    {
        member.Ahead?.Behind = member.Behind;
        member.Behind?.Ahead = member.Ahead;
        if (First == member)
            First = member.Behind;
        if (_last == member)
            _last = member.Ahead;
        // It may leave because it has had a turn, and then the one before must not be passed again.
        _lastServed = null;
        member.Ring = null;
        member.Ahead = null;
        member.Behind = null;
    }

    /// <summary>The one just returned may leave meanwhile.</summary>
    public IEnumerable<T> InTurn()
    {
        var member = First;
        while (member is not null)
        {
            var behind = member.Behind;
            yield return member;
            member = behind;
        }
    }

    private void Insert(T member, T? before)
    {
        member.Ring = this;
        member.Ahead = before is null ? _last : before.Ahead;
        member.Behind = before;
        member.Ahead?.Behind = member;
        member.Behind?.Ahead = member;
        if (member.Ahead is null)
            First = member;
        if (member.Behind is null)
            _last = member;
    }
}
