using System.Text;

namespace Mq.Host.Text;

/// <summary>Reads a configuration file however it was saved.</summary>
internal static class ConfigText
{
    private const int MaxBytes = 1 << 20;

    /// <summary>The text with LF line ends, and every line at its own number.</summary>
    public static string Read(string path)
    {
        var lines = new LineReader(Load(path), MaxBytes, setting: "").ReadAllAsync().ToBlockingEnumerable();
        var text = new StringBuilder();
        var number = 1L;
        foreach (var line in lines)
        {
            if (line.Problem is not null)
                throw new ConfigException(line.Problem);
            text.Append('\n', (int)(line.Number - number)).Append(Encoding.UTF8.GetString(line.Body));
            number = line.Number;
        }
        return text.ToString();
    }

    private static MemoryStream Load(string path)
    {
        try
        {
            using var file = File.OpenRead(path);
            var bytes = new byte[MaxBytes + 1];
            var count = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            return count <= MaxBytes
                ? new MemoryStream(bytes, 0, count)
                : throw new ConfigException("the file is larger than the limit of 1 MiB.");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new ConfigException(
                Directory.Exists(path) ? "this is a folder, not a configuration file."
                : File.Exists(path) ? $"the file cannot be read: {e.Message}"
                : "there is no such file."
            );
        }
    }
}
