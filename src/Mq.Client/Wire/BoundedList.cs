using System.Collections.ObjectModel;

namespace Mq.Client.Wire;

/// <summary>A list in a request. It refuses the first item past the limit, so that the rest is never parsed.</summary>
internal sealed class BoundedList<T> : Collection<T>
{
    protected override void InsertItem(int index, T item)
    {
        if (item is null)
            throw new MqException(MqError.Invalid, $"Item {index + 1} of a list in the request is null.");
        if (Count == Limits.BatchMessages)
        {
            throw new MqException(
                MqError.TooLarge,
                $"A request holds at most {Limits.BatchMessages} items. Send them in several."
            );
        }
        base.InsertItem(index, item);
    }
}
