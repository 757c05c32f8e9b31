using System.Text;

namespace Mq.Storage;

/// <summary>Reads what <see cref="ByteWriter"/> wrote. No length is believed that the remaining bytes could not hold.</summary>
internal sealed class ByteReader(byte[] bytes, int position)
{
    public int Position { get; set; } = position;

    public bool AtEnd => Position == bytes.Length;

    public ReadOnlySpan<byte> Rest => bytes.AsSpan(Position);

    public static InvalidDataException Malformed(string what) => new($"a record is malformed ({what})");

    public byte[] Since(int start) => bytes[start..Position];

    public byte Byte() => AtEnd ? throw Malformed("it ends early") : bytes[Position++];

    public T Enum<T>()
        where T : struct, Enum =>
        System.Enum.ToObject(typeof(T), Byte()) is T value && System.Enum.IsDefined(value)
            ? value
            : throw Malformed(typeof(T).Name);

    public Bits Flags() => new(Byte());

    public long Unsigned()
    {
        long value = 0;
        for (var shift = 0; shift < 70; shift += 7)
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
        var folded = Unsigned();
        return (folded >>> 1) ^ -(folded & 1);
    }

    public int Int(int max = int.MaxValue) =>
        Unsigned() is >= 0 and var value && value <= max ? (int)value : throw Malformed("a count");

    public ReadOnlySpan<byte> Bytes() => Take(Int());

    public string? TextOrNull() => Int() is > 0 and var length ? Encoding.UTF8.GetString(Take(length - 1)) : null;

    public string Text() => TextOrNull() ?? throw Malformed("a text is missing");

    public T[] List<T>(Func<T> read)
    {
        var items = new T[Int(Rest.Length)];
        for (var i = 0; i < items.Length; i++)
            items[i] = read();
        return items;
    }

    public Dictionary<string, string> Pairs(StringComparer names)
    {
        var pairs = new Dictionary<string, string>(names);
        for (var count = Int(Rest.Length); count > 0; count--)
        {
            if (!pairs.TryAdd(Text(), Text()))
                throw Malformed("a name is repeated");
        }
        return pairs;
    }

    private ReadOnlySpan<byte> Take(int length)
    {
        if (length > Rest.Length)
            throw Malformed("it ends early");
        Position += length;
        return bytes.AsSpan(Position - length, length);
    }
}

internal readonly struct Bits(byte bits)
{
    public bool this[int index] => (bits & (1 << index)) != 0;
}
