using System.Collections;

namespace Mq;

/// <summary>The state of the log scope around a handler. A batch of several has no one id or attempt.</summary>
internal sealed class DeliveryLogScope(string queue, string consumer, MessageId? id, int? attempt)
    : IReadOnlyList<KeyValuePair<string, object?>>
{
    public int Count => id is null ? 2 : 4;

    public KeyValuePair<string, object?> this[int index] =>
        index switch
        {
            0 => new("Queue", queue),
            1 => new("Consumer", consumer),
            2 => new("MessageId", id.ToString()),
            3 => new("Attempt", attempt),
            _ => throw new ArgumentOutOfRangeException(nameof(index)),
        };

    public IEnumerator<KeyValuePair<string, object?>> GetEnumerator()
    {
        for (var i = 0; i < Count; i++)
            yield return this[i];
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public override string ToString() =>
        id is null ? $"{queue}/{consumer}" : $"{queue}/{consumer} {id} attempt {attempt}";
}
