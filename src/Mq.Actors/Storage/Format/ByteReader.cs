using System.Text;
using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Reads what <see cref="ByteWriter"/> wrote. It believes no length that the remaining bytes could not hold.
/// </summary>
internal sealed class ByteReader(ArraySegment<byte> bytes, int position)
{
    private static readonly long FirstMoment = Micros.Of(DateTimeOffset.MinValue);
    private static readonly long LastMoment = Micros.Of(DateTimeOffset.MaxValue);

    private readonly byte[] _array = bytes.Array!;
    private readonly int _end = bytes.Offset + bytes.Count;

    /// <summary>It counts from the start of the array, so only a difference of two has a meaning.</summary>
    public int Position { get; set; } = bytes.Offset + position;

    public bool AtEnd => Position == _end;

    public ReadOnlySpan<byte> Remaining => _array.AsSpan(Position, _end - Position);

    public static InvalidDataException Malformed(string what) => new($"a record is malformed ({what})");

    /// <summary>A copy of the bytes that have been read since that position.</summary>
    public byte[] CopySince(int start) => _array[start..Position];

    public byte Byte()
    {
        if (AtEnd)
            throw Malformed("it ends early");
        return _array[Position++];
    }

    public T Enum<T>()
        where T : struct, Enum
    {
        var value = (T)System.Enum.ToObject(typeof(T), Byte());
        if (!System.Enum.IsDefined(value))
            throw Malformed(typeof(T).Name);
        return value;
    }

    public bool Bool() => Flags()[0];

    public FlagByte Flags() => new(Byte());

    public long Unsigned()
    {
        long value = 0;
        for (var shift = 0; shift < 7 * ByteWriter.MaxVarintBytes; shift += 7)
        {
            var next = Byte();
            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
                return value;
        }
        throw Malformed("a number");
    }

    public long Signed()
    {
        var zigzag = Unsigned();
        return (zigzag >>> 1) ^ -(zigzag & 1);
    }

    public DateTimeOffset Moment()
    {
        var micros = Signed();
        if (micros < FirstMoment || micros > LastMoment)
            throw Malformed("a time");
        return Micros.ToMoment(micros);
    }

    public int Int(int max = int.MaxValue)
    {
        var value = Unsigned();
        if (value < 0 || value > max)
            throw Malformed("a count");
        return (int)value;
    }

    /// <summary>How many items follow. Each takes at least one byte.</summary>
    public int ItemCount() => Int(max: Remaining.Length);

    public ReadOnlySpan<byte> Bytes() => Take(Int());

    public string? TextOrNull()
    {
        var lengthPlusOne = Int();
        return lengthPlusOne == 0 ? null : Encoding.UTF8.GetString(Take(lengthPlusOne - 1));
    }

    public string Text() => TextOrNull() ?? throw Malformed("a text is missing");

    public void SkipText() => Take(Math.Max(0, Int() - 1));

    public void SkipNumbers(int count)
    {
        for (var i = 0; i < count; i++)
            Unsigned();
    }

    public T[] List<T>(Func<T> readItem)
    {
        var items = new T[ItemCount()];
        for (var i = 0; i < items.Length; i++)
            items[i] = readItem();
        return items;
    }

    public Dictionary<string, string> Pairs(StringComparer nameComparer)
    {
        var pairs = new Dictionary<string, string>(nameComparer);
        var count = ItemCount();
        for (var i = 0; i < count; i++)
        {
            var name = Text();
            var value = Text();
            if (!pairs.TryAdd(name, value))
                throw Malformed("a name is repeated");
        }
        return pairs;
    }

    private ReadOnlySpan<byte> Take(int length)
    {
        if (length > Remaining.Length)
            throw Malformed("it ends early");
        var taken = _array.AsSpan(Position, length);
        Position += length;
        return taken;
    }
}
