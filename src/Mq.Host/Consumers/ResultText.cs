using System.Text;

namespace Mq.Host.Consumers;

/// <summary>Sets a delivery's result from a program's output or a server's response.</summary>
internal static class ResultText
{
    /// <summary>
    /// Sets as much of the text as fits the limit, and marks the result as truncated if any is missing. An empty text
    /// sets no result.
    /// </summary>
    public static void Set(Delivery delivery, string text, bool whole)
    {
        if (whole && Encoding.UTF8.GetByteCount(text) <= Limits.ResultBytes)
            delivery.SetResult(text.Length > 0 ? text : null);
        else
            delivery.SetTruncatedResult(text);
    }
}
