using System.Text.Unicode;
using Microsoft.Net.Http.Headers;

namespace Mq.AspNetCore.Requests;

/// <summary>How a request's headers say that its body is compressed and encoded.</summary>
internal sealed class BodyFormat
{
    private readonly ContentCoding[] _codings;
    private readonly bool _prefersUtf8;

    private BodyFormat(ContentCoding[] codings, BodyCharset? charset, bool prefersUtf8)
    {
        _codings = codings;
        _prefersUtf8 = prefersUtf8;
        Charset = charset;
    }

    /// <summary>A body that is taken as it was sent.</summary>
    public static BodyFormat AsSent { get; } = new(codings: [], charset: null, prefersUtf8: false);

    /// <summary>Null for UTF-8, and for a body that is not text.</summary>
    public BodyCharset? Charset { get; }

    public bool NeedsDecoding => _codings.Length > 0 || Charset is not null;

    /// <summary>The format of a message's raw body, whose charset counts only if it is text or JSON.</summary>
    public static BodyFormat OfMessage(HttpRequest request) => Of(request, isApiJson: false);

    /// <summary>The format of one of the API's JSON requests, whatever its media type.</summary>
    public static BodyFormat OfApiJson(HttpRequest request) => Of(request, isApiJson: true);

    /// <summary>The steps that turn the body into plain UTF-8, in order.</summary>
    public IEnumerable<IBodyDecoder> Decoders() => Charset is null ? _codings : [.. _codings, Charset];

    /// <summary>Whether a step is left out for these bytes.</summary>
    /// <remarks>
    /// Clients send JSON in UTF-8 under their library's default charset, and must not have it garbled. Text that really
    /// is in another charset is seldom valid UTF-8, unless it has bytes that JSON cannot have.
    /// </remarks>
    public bool Skips(IBodyDecoder decoder, ReadOnlySpan<byte> bytes)
    {
        const byte Escape = 0x1B;
        return _prefersUtf8 && decoder == Charset && Utf8.IsValid(bytes) && !bytes.ContainsAny((byte)0, Escape);
    }

    private static BodyFormat Of(HttpRequest request, bool isApiJson)
    {
        var codings = ContentCoding.Of(request);
        var mediaType = MediaTypeWithCharset(request.ContentType);
        var isJson = isApiJson || IsJson(mediaType);
        var charset = mediaType is not null && (isJson || IsPlainText(mediaType)) ? CharsetOf(mediaType) : null;
        if (codings.Length == 0 && charset is null)
            return AsSent;
        var prefersUtf8 = isApiJson || (isJson && charset is { IsMultiByteCodePage: false });
        return new BodyFormat(codings, charset, prefersUtf8);
    }

    private static MediaTypeHeaderValue? MediaTypeWithCharset(string? contentType)
    {
        var mayHaveCharset = contentType?.Contains(';') == true;
        if (!mayHaveCharset || !MediaTypeHeaderValue.TryParse(contentType, out var mediaType))
            return null;
        return HeaderUtilities.RemoveQuotes(mediaType.Charset).Length > 0 ? mediaType : null;
    }

    private static BodyCharset? CharsetOf(MediaTypeHeaderValue mediaType) =>
        BodyCharset.Named(HeaderUtilities.RemoveQuotes(mediaType.Charset).ToString());

    private static bool IsJson(MediaTypeHeaderValue? mediaType) =>
        mediaType is not null && mediaType.SubType.AsSpan().Contains("json", StringComparison.OrdinalIgnoreCase);

    // XML names its encoding in its own first line, which a conversion would make wrong.
    private static bool IsPlainText(MediaTypeHeaderValue mediaType) =>
        mediaType.Type.Equals("text", StringComparison.OrdinalIgnoreCase)
        && !mediaType.SubType.EndsWith("xml", StringComparison.OrdinalIgnoreCase);
}
