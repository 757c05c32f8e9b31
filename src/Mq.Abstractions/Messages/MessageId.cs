using System.Globalization;

namespace Mq;

/// <summary>Names one message for ever. Its text is opaque, and safe in a URL.</summary>
public readonly record struct MessageId
{
    internal const int EpochBits = 48;

    internal MessageId(int partition, long epoch, long number) =>
        (Origin, Number) = (((long)partition << EpochBits) | epoch, number);

    internal MessageId(long origin, long number) => (Origin, Number) = (origin, number);

    /// <summary>Partition and epoch in one word: every record holds an id.</summary>
    internal long Origin { get; }

    internal int Partition => (int)(Origin >> EpochBits);

    /// <summary>Drawn at random on each start, so that a restored backup does not reuse ids.</summary>
    internal long Epoch => Origin & ((1L << EpochBits) - 1);

    internal long Number { get; }

    /// <summary>Reads the text that <see cref="ToString"/> gave.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out MessageId id)
    {
        id = default;
        Span<Range> parts = stackalloc Range[4];
        var plain = CultureInfo.InvariantCulture;
        if (
            text.Split(parts, '-') != 3
            || !short.TryParse(text[parts[0]], NumberStyles.None, plain, out var partition)
            || !long.TryParse(text[parts[1]], NumberStyles.AllowHexSpecifier, plain, out var epoch)
            || epoch >>> EpochBits != 0
            || !long.TryParse(text[parts[2]], NumberStyles.None, plain, out var number)
        )
            return false;
        id = new MessageId(partition, epoch, number);
        return true;
    }

    /// <summary>The id as HTTP, the command line and the audit log show it.</summary>
    public override string ToString() =>
        string.Create(CultureInfo.InvariantCulture, $"{Partition}-{Epoch:x12}-{Number}");
}
