namespace Mq.Benchmarks;

/// <summary>The 256 bytes of every message: its number, and filling. They are text, so that every protocol carries them as they are.</summary>
internal static class Body
{
    private const int Digits = 9;

    public static byte[] Of(int number)
    {
        var body = GC.AllocateUninitializedArray<byte>(256);
        body.AsSpan().Fill((byte)'x');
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
