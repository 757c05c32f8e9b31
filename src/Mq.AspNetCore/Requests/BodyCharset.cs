using System.Text;
using Mq.Formatting;

namespace Mq.AspNetCore.Requests;

/// <summary>Converts a body from the charset of its <c>Content-Type</c> to UTF-8.</summary>
internal sealed class BodyCharset : IBodyDecoder
{
    private const int MaxQuotedLength = 40;
    private const int SniffedBytes = 1024;

    private static readonly EncoderFallback StrictEncoder = EncoderFallback.ExceptionFallback;
    private static readonly DecoderFallback StrictDecoder = DecoderFallback.ExceptionFallback;

    private readonly string _name;
    private readonly Encoding _encoding;

    private BodyCharset(string name, Encoding encoding)
    {
        _name = name;
        _encoding = encoding;
    }

    /// <summary>Returns null for a charset that needs no conversion.</summary>
    public static BodyCharset? Named(string name)
    {
        name = name.ToLowerInvariant();
        // The command "file --mime" calls whatever is not text binary.
        if (name is "utf-8" or "utf8" or "us-ascii" or "ascii" or "binary")
            return null;
        name = name switch
        {
            "utf16" => "utf-16",
            "latin-1" => "latin1",
            _ => name,
        };
        return new BodyCharset(name, Find(name));
    }

    public void Decode(ArraySegment<byte> input, DecodedOutput output)
    {
        var encoding = InByteOrderOf(input);
        if (input.AsSpan().StartsWith(encoding.Preamble))
            input = input[encoding.Preamble.Length..];
        try
        {
            var source = new MemoryStream(input.Array!, input.Offset, input.Count, writable: false);
            using var utf8 = Encoding.CreateTranscodingStream(source, encoding, Encoding.UTF8);
            output.ReadFrom(utf8);
        }
        catch (DecoderFallbackException e)
        {
            throw new MqException(MqError.Invalid, $"The body is not valid in its charset, {_name}.", e);
        }
    }

    private static Encoding Find(string name)
    {
        try
        {
            // The provider is asked directly, since registering it would change an application's other code.
            return CodePagesEncodingProvider.Instance.GetEncoding(name, StrictEncoder, StrictDecoder)
                ?? Encoding.GetEncoding(name, StrictEncoder, StrictDecoder);
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            var message = $"The charset '{Phrases.Cut(name, MaxQuotedLength)}' is unknown. Send the body as UTF-8.";
            throw new BadHttpRequestException(message, StatusCodes.Status415UnsupportedMediaType, e);
        }
    }

    /// <summary>
    /// With no byte-order mark, the standard says big-endian, but .NET and Windows send little-endian. So the zero
    /// bytes decide, which ASCII characters have at their high end.
    /// </summary>
    private static bool IsBigEndianUtf16(ReadOnlySpan<byte> text)
    {
        if (text is [0xFE, 0xFF, ..] or [0xFF, 0xFE, ..])
            return text[0] == 0xFE;
        var zerosFirst = 0;
        var zerosSecond = 0;
        for (var i = 0; i + 1 < Math.Min(text.Length, SniffedBytes); i += 2)
        {
            if (text[i] == 0)
                zerosFirst++;
            if (text[i + 1] == 0)
                zerosSecond++;
        }
        return zerosFirst > zerosSecond;
    }

    /// <summary>The names <c>utf-16</c> and <c>utf-32</c> leave the byte order open.</summary>
    private Encoding InByteOrderOf(ReadOnlySpan<byte> text) =>
        _name switch
        {
            "utf-16" when IsBigEndianUtf16(text) => Find("utf-16be"),
            "utf-32" when text is [0, 0, ..] => Find("utf-32be"),
            _ => _encoding,
        };
}
