using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Runtime.Serialization;
using System.Text.Json.Serialization;

namespace Mq;

/// <summary>Identifies one message, and is never reused. Its text is opaque, and safe to put in a URL.</summary>
[JsonConverter(typeof(MessageIdJsonConverter))]
[Serializable]
public readonly record struct MessageId : IParsable<MessageId>, ISerializable
{
    private const string SerializedName = "id";

    internal const int MaxLength = 40;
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

    private MessageId(SerializationInfo info, StreamingContext context) =>
        this = Parse(info.GetString(SerializedName)!);

    /// <summary>The partition and the epoch, packed together to save space, since every record holds an id.</summary>
    internal long Origin { get; }

    internal int Partition => (int)(Origin >> EpochBits);

    /// <summary>It is drawn at random on each start, so that a restored backup does not reuse ids.</summary>
    internal long Epoch => Origin & EpochMask;

    internal long Number { get; }

    /// <summary>Reads the text that <see cref="ToString"/> gave.</summary>
    /// <exception cref="FormatException">It is not an id.</exception>
    public static MessageId Parse(string text) =>
        TryParse(text, out var id)
            ? id
            : throw new FormatException("A message id must be the text that a publish returned.");

    static MessageId IParsable<MessageId>.Parse(string s, IFormatProvider? provider) => Parse(s);

    static bool IParsable<MessageId>.TryParse(
        [NotNullWhen(true)] string? s,
        IFormatProvider? provider,
        out MessageId result
    ) => TryParse(s, out result);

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

    // This is how Json.NET, Akka's default serializer, writes an id that is inside another type, such as a receipt.
    void ISerializable.GetObjectData(SerializationInfo info, StreamingContext context) =>
        info.AddValue(SerializedName, ToString());

    /// <summary>Returns the id as HTTP, the command line and the audit log show it.</summary>
    public override string ToString()
    {
        Span<char> text = stackalloc char[MaxLength];
        return new string(text[..Format(text)]);
    }

    /// <summary>Writes the id's text, for which <see cref="MaxLength"/> is enough, and returns its length.</summary>
    internal int Format(Span<char> text)
    {
        // The formatter's own "x12" takes longer than all the rest.
        Span<byte> origin = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(origin, Origin);
        Span<char> epoch = stackalloc char[EpochBits / 4];
        Convert.TryToHexStringLower(origin[^(EpochBits / 8)..], epoch, out _);
        text.TryWrite(CultureInfo.InvariantCulture, $"{Partition}-{epoch}-{Number}", out var length);
        return length;
    }
}
