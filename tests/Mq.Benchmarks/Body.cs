namespace Mq.Benchmarks;

/// <summary>
/// The 256 bytes of every message: its number, and filling. They are text, so that every protocol carries them as they
/// are.
/// </summary>
internal static class Body
{
    public const int Size = 256;

    public const int Digits = 9;

    public static byte[] Of(int number)
    {
        var body = new byte[Size];
        Write(number, body);
        return body;
    }

    /// <summary>A message copies its body, so this one needs no array of its own.</summary>
    public static Message MessageOf(int number) => new(Write(number, stackalloc byte[Size]));

    public static Span<byte> Write(int number, Span<byte> body)
    {
        body.Fill((byte)'x');
        for (var i = Digits - 1; i >= 0; i--, number /= 10)
            body[i] = (byte)('0' + (number % 10));
        return body;
    }

    public static int NumberOf(ReadOnlySpan<byte> body)
    {
        var number = 0;
        foreach (var digit in body[..Digits])
            number = (number * 10) + digit - '0';
        return number;
    }
}
