using System.IO.Compression;
using Microsoft.Net.Http.Headers;
using Mq.Formatting;

namespace Mq.AspNetCore.Requests;

/// <summary>A compression that <c>Content-Encoding</c> names.</summary>
internal sealed class ContentCoding : IBodyDecoder
{
    private const string Supported = "gzip, deflate, br";
    private const int MaxCodings = 2;
    private const int MaxQuotedLength = 40;

    private static readonly ContentCoding Gzip = new("gzip");
    private static readonly ContentCoding Deflate = new("deflate");
    private static readonly ContentCoding Brotli = new("br");

    private readonly string _name;

    private ContentCoding(string name) => _name = name;

    /// <summary>The request's codings, in the order in which they are undone.</summary>
    public static ContentCoding[] Of(HttpRequest request)
    {
        if (request.Headers.ContentEncoding.Count == 0)
            return [];
        var names = request.Headers.GetCommaSeparatedValues(HeaderNames.ContentEncoding);
        var codings = names.Select(name => Named(name, request)).OfType<ContentCoding>().Reverse().ToArray();
        if (codings.Length > MaxCodings)
            throw Unsupported(request, $"A body can be compressed at most {MaxCodings} times.");
        return codings;
    }

    public void Decode(ArraySegment<byte> input, DecodedOutput output)
    {
        var source = new CompressedSource(input, isGzip: this == Gzip);
        try
        {
            using var decompressed = Open(source, input);
            output.ReadFrom(decompressed);
        }
        // Brotli's decoder has no exception type of its own.
        catch (Exception e) when (e is InvalidDataException or InvalidOperationException or IOException)
        {
            throw Invalid("it is damaged, or in another format");
        }
        if (output.IsPastLimit)
            return;
        if (source.WasTooShort)
            throw Invalid("it is cut short");
        if (source.HasBytesLeft)
            throw Invalid("other bytes follow its end");
    }

    private static ContentCoding? Named(string name, HttpRequest request) =>
        name.ToLowerInvariant() switch
        {
            "identity" => null,
            // These are no codings, but some senders write them for a body that has none.
            "none" or "utf-8" or "utf8" or "binary" or "7bit" or "8bit" => null,
            "gzip" or "x-gzip" => Gzip,
            "deflate" => Deflate,
            "br" => Brotli,
            _ => throw Unsupported(request, $"The Content-Encoding '{Phrases.Cut(name, MaxQuotedLength)}' is unknown."),
        };

    private static BadHttpRequestException Unsupported(HttpRequest request, string cause)
    {
        request.HttpContext.Response.Headers.AcceptEncoding = Supported;
        var message = $"{cause} Send the body uncompressed, or in one of: {Supported}.";
        return new BadHttpRequestException(message, StatusCodes.Status415UnsupportedMediaType);
    }

    /// <summary>RFC 1950's header names the method 8, and is a multiple of 31.</summary>
    private static bool HasZlibHeader(ReadOnlySpan<byte> bytes) =>
        bytes is [var first, var second, ..] && (first & 0x0F) == 8 && ((first << 8) | second) % 31 == 0;

    private Stream Open(Stream source, ReadOnlySpan<byte> start)
    {
        const CompressionMode Mode = CompressionMode.Decompress;
        if (this == Gzip)
            return new GZipStream(source, Mode);
        if (this == Brotli)
            return new BrotliStream(source, Mode);
        // HTTP's deflate has a zlib wrapper, but many senders leave that out.
        return HasZlibHeader(start) ? new ZLibStream(source, Mode) : new DeflateStream(source, Mode);
    }

    private MqException Invalid(string cause) =>
        new(MqError.Invalid, $"The body is not in its Content-Encoding, {_name}: {cause}.");
}
