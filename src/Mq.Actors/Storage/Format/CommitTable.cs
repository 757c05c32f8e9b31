namespace Mq.Storage;

/// <summary>Numbers the distinct values of one commit in the order in which they first appear.</summary>
internal sealed class CommitTable<T>
    where T : notnull
{
    // Most tables have a few values, and comparing them is quicker than hashing one.
    private const int MaxSearched = 4;

    private readonly List<T> _first = [];
    private readonly Dictionary<T, int> _all = [];

    public int IndexOf(T value, out bool isNew)
    {
        isNew = false;
        for (var i = 0; i < _first.Count; i++)
        {
            var isSame = typeof(T).IsValueType
                ? EqualityComparer<T>.Default.Equals(value, _first[i])
                : ReferenceEquals(value, _first[i]);
            if (isSame)
                return i;
        }
        if (_all.TryGetValue(value, out var index))
            return index;
        isNew = true;
        index = _all.Count;
        _all.Add(value, index);
        if (index < MaxSearched)
            _first.Add(value);
        return index;
    }

    public void Clear()
    {
        _first.Clear();
        _all.Clear();
    }
}
