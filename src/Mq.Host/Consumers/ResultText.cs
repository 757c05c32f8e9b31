using System.Text;

namespace Mq.Host.Consumers;

/// <summary>Makes a result of what a program or a server gave.</summary>
internal static class ResultText
{
    /// <summary>Sets as much as fits the limit, and marks it as truncated unless that is all there was. No text is no result.</summary>
    public static void Set(Delivery delivery, string text, bool whole)
    {
        if (whole && Encoding.UTF8.GetByteCount(text) <= Limits.ResultBytes)
            delivery.SetResult(text.Length > 0 ? text : null);
        else
            delivery.SetTruncatedResult(text);
    }
}
