using System.Text.Unicode;
using Microsoft.Net.Http.Headers;

namespace Mq.AspNetCore.Requests;

/// <summary>How a request's headers say that its body is compressed and encoded.</summary>
internal sealed class BodyFormat
{
    private readonly ContentCoding[] _codings;
    private readonly bool _isApiJson;

    private BodyFormat(ContentCoding[] codings, BodyCharset? charset, bool isApiJson)
    {
        _codings = codings;
        _isApiJson = isApiJson;
        Charset = charset;
    }

    /// <summary>A body that is taken as it was sent.</summary>
    public static BodyFormat AsSent { get; } = new(codings: [], charset: null, isApiJson: false);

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
    /// Clients send UTF-8 to the JSON routes under their library's default charset, and must not have it garbled. Text
    /// that really is in another charset is either not valid UTF-8, or has bytes that JSON cannot have.
    /// </remarks>
    public bool Skips(IBodyDecoder decoder, ReadOnlySpan<byte> bytes)
    {
        const byte Escape = 0x1B;
        return _isApiJson && decoder == Charset && Utf8.IsValid(bytes) && !bytes.ContainsAny((byte)0, Escape);
    }

    private static BodyFormat Of(HttpRequest request, bool isApiJson)
    {
        var codings = ContentCoding.Of(request);
        var charset = CharsetOf(request.ContentType, isApiJson);
        return codings.Length == 0 && charset is null ? AsSent : new BodyFormat(codings, charset, isApiJson);
    }

    private static BodyCharset? CharsetOf(string? contentType, bool isApiJson)
    {
        var mayHaveCharset = contentType?.Contains(';') == true;
        if (!mayHaveCharset || !MediaTypeHeaderValue.TryParse(contentType, out var mediaType))
            return null;
        var name = HeaderUtilities.RemoveQuotes(mediaType.Charset);
        if (name.Length == 0 || !(isApiJson || IsTextOrJson(mediaType)))
            return null;
        return BodyCharset.Named(name.ToString());
    }

    private static bool IsTextOrJson(MediaTypeHeaderValue mediaType)
    {
        var subtype = mediaType.SubType.AsSpan();
        // XML names its encoding in its own first line, which would then be wrong.
        if (subtype.EndsWith("xml", StringComparison.OrdinalIgnoreCase))
            return false;
        return mediaType.Type.Equals("text", StringComparison.OrdinalIgnoreCase)
            || subtype.Contains("json", StringComparison.OrdinalIgnoreCase);
    }
}
