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

    private BodyCharset(string name) => _name = name;

    /// <summary>A short text in one of these, such as GBK, is often valid UTF-8 by chance.</summary>
    public bool IsMultiByteCodePage => CodePagesEncodingProvider.Instance.GetEncoding(_name) is { IsSingleByte: false };

    /// <summary>Returns null for a charset that needs no conversion.</summary>
    public static BodyCharset? Named(string name)
    {
        name = CharsetNames.Standard(name);
        // The command "file --mime" gives the last two for what it cannot name.
        return name is "utf-8" or "us-ascii" or "ascii" or "binary" or "unknown-8bit" ? null : new BodyCharset(name);
    }

    public void Decode(ArraySegment<byte> input, DecodedOutput output)
    {
        var encoding = EncodingOf(input);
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

    /// <summary>
    /// A byte-order mark outranks the name. The names <c>utf-16</c> and <c>utf-32</c> leave the byte order open.
    /// </summary>
    private Encoding EncodingOf(ReadOnlySpan<byte> text)
    {
        var named = Find(_name);
        return text switch
        {
            [0xEF, 0xBB, 0xBF, ..] => Find("utf-8"),
            [0xFE, 0xFF, ..] when named is UnicodeEncoding => Find("utf-16be"),
            [0xFF, 0xFE, ..] when named is UnicodeEncoding => Find("utf-16le"),
            [0, 0, ..] when _name == "utf-32" => Find("utf-32be"),
            _ when _name == "utf-16" && IsBigEndianUtf16(text) => Find("utf-16be"),
            _ => named,
        };
    }
}
