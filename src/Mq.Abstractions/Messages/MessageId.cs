using System.Globalization;

namespace Mq;

/// <summary>Identifies one message, and is never reused. Its text is opaque, and safe to put in a URL.</summary>
public readonly record struct MessageId
{
    internal const int EpochBits = 48;
    private const long EpochMask = (1L << EpochBits) - 1;

    internal MessageId(int partition, long epoch, long number)
    {
        Origin = ((long)partition << EpochBits) | epoch;
        Number = number;
    }

    internal MessageId(long origin, long number)
    {
        Origin = origin;
        Number = number;
    }

    /// <summary>The partition and the epoch, packed together to save space, since every record holds an id.</summary>
    internal long Origin { get; }

    internal int Partition => (int)(Origin >> EpochBits);

    /// <summary>It is drawn at random on each start, so that a restored backup does not reuse ids.</summary>
    internal long Epoch => Origin & EpochMask;

    internal long Number { get; }

    /// <summary>Reads the text that <see cref="ToString"/> gave. Returns false if it is not an id.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out MessageId id)
    {
        id = default;

        // The room for a fourth part shows when there are too many.
        Span<Range> parts = stackalloc Range[4];
        if (text.Split(parts, '-') != 3)
            return false;

        var culture = CultureInfo.InvariantCulture;
        if (!short.TryParse(text[parts[0]], NumberStyles.None, culture, out var partition))
            return false;
        if (!long.TryParse(text[parts[1]], NumberStyles.AllowHexSpecifier, culture, out var epoch))
            return false;
        if (epoch is < 0 or > EpochMask)
            return false;
        if (!long.TryParse(text[parts[2]], NumberStyles.None, culture, out var number))
            return false;

        id = new MessageId(partition, epoch, number);
        return true;
    }

    /// <summary>Returns the id as HTTP, the command line and the audit log show it.</summary>
    public override string ToString() =>
        string.Create(CultureInfo.InvariantCulture, $"{Partition}-{Epoch:x12}-{Number}");
}
