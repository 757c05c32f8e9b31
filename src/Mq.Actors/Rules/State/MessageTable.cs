using System.Collections;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mq.Rules;

/// <summary>
/// Messages by their ids' numbers. Those mostly follow each other, so a page of them shares one entry of a dictionary.
/// </summary>
internal sealed class MessageTable : IReadOnlyCollection<StoredMessage>
{
    // Small, since a message that outlasts its neighbours has a page to itself.
    private const int PageSize = 16;

    private readonly Dictionary<long, Page> _pages = [];

    public int Count { get; private set; }

    public StoredMessage? Find(long number) =>
        _pages.TryGetValue(PageOf(number), out var page) ? page.Messages[PlaceOf(number)] : null;

    /// <exception cref="InvalidDataException">The journal has given its number to another message.</exception>
    public void Add(StoredMessage message)
    {
        var number = message.Id.Number;
        ref var page = ref CollectionsMarshal.GetValueRefOrAddDefault(_pages, PageOf(number), out _);
        page ??= new Page();
        if (page.Messages[PlaceOf(number)] is not null)
            throw new InvalidDataException($"it has two messages with the number {number}");
        page.Messages[PlaceOf(number)] = message;
        page.Count++;
        Count++;
    }

    /// <summary>The message must be in the table.</summary>
    public void Remove(StoredMessage message)
    {
        var number = message.Id.Number;
        var page = _pages[PageOf(number)];
        page.Messages[PlaceOf(number)] = null;
        page.Count--;
        Count--;
        if (page.Count == 0)
            _pages.Remove(PageOf(number));
    }

    /// <summary>The messages' numbers, in no order. It reads none of the messages.</summary>
    public IEnumerable<long> Numbers()
    {
        foreach (var (index, page) in _pages)
        {
            for (var place = 0; place < PageSize; place++)
            {
                if (page.Messages[place] is not null)
                    yield return (index * PageSize) + place;
            }
        }
    }

    public IEnumerator<StoredMessage> GetEnumerator()
    {
        foreach (var page in _pages.Values)
        {
            for (var place = 0; place < PageSize; place++)
            {
                if (page.Messages[place] is { } message)
                    yield return message;
            }
        }
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    // A number from a caller may be negative, and these still give it a place.
    private static long PageOf(long number) => (long)((ulong)number / PageSize);

    private static int PlaceOf(long number) => (int)((ulong)number % PageSize);

    [InlineArray(PageSize)]
    private struct Places
    {
        private StoredMessage? _first;
    }

    private sealed class Page
    {
        public Places Messages;
        public int Count;
    }
}
