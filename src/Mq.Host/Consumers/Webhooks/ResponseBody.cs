using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>The start of a response's body, as text.</summary>
/// <param name="Text">About as much as a result can hold.</param>
/// <param name="IsWhole">The body was read to its end.</param>
internal readonly record struct ResponseBody(string Text, bool IsWhole)
{
    /// <summary>
    /// The status has decided the outcome already, so a body that breaks off or stalls does not throw.
    /// </summary>
    public static async Task<ResponseBody> ReadAsync(HttpResponseMessage response, CancellationToken cancellationToken)
    {
        var keptBytes = Math.Min(response.Content.Headers.ContentLength ?? long.MaxValue, Limits.ResultBytes);
        // One byte more shows whether there was more.
        var bytes = new byte[keptBytes + 1];
        var count = 0;
        var isWhole = false;
        try
        {
            await using var body = await response.Content.ReadAsStreamAsync(cancellationToken);
            while (!isWhole && count < bytes.Length)
            {
                var read = await body.ReadAsync(bytes.AsMemory(count), cancellationToken);
                count += read;
                isWhole = read == 0;
            }
        }
        catch (Exception e) when (e is HttpRequestException or IOException or OperationCanceledException)
        {
            // What has come is kept, and is not whole.
        }
        var chars = new char[count];
        // Without a flush, a character that the cut has split is left out.
        var charCount = Encoding.UTF8.GetDecoder().GetChars(bytes.AsSpan(0, count), chars, flush: isWhole);
        return new ResponseBody(new string(chars, 0, charCount), isWhole);
    }
}
