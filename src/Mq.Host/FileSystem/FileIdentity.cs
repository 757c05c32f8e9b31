using System.Globalization;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Mq.Host.FileSystem;

/// <summary>Tells files apart whatever they are renamed to, which .NET has no call for.</summary>
internal static class FileIdentity
{
    private const int EmptyPath = 0x1000; // AT_EMPTY_PATH
    private const uint InodeFlag = 0x100; // STATX_INO
    private const uint BirthTimeFlag = 0x800; // STATX_BTIME

    // These are offsets in Linux's struct statx, which is the same on every architecture.
    private const int MaskOffset = 0;
    private const int InodeOffset = 32;
    private const int BirthSecondsOffset = 80;
    private const int BirthNanosecondsOffset = 88;

    // These are offsets in Windows' BY_HANDLE_FILE_INFORMATION.
    private const int IndexHighOffset = 44;
    private const int IndexLowOffset = 48;

    // This holds either structure.
    private const int InfoBytes = 256;

    /// <summary>
    /// A text that is equal for two handles of one file, across restarts too. The device is left out, as its number can
    /// change at boot.
    /// </summary>
    public static string Of(SafeFileHandle file)
    {
        // There is no fallback on Linux, where .NET's creation time moves with every write.
        if (OperatingSystem.IsLinux())
            return FromInode(file) ?? "";
        var fileIndex = OperatingSystem.IsWindows() ? FromFileIndex(file) : null;
        return fileIndex ?? $"@{File.GetCreationTimeUtc(file).Ticks}";
    }

    /// <summary>When the file of that identity was created, if the identity says.</summary>
    public static DateTime? BirthOf(string identity)
    {
        if (identity.Split('@', '.') is not [_, var secondsText, var nanosecondsText])
            return null;
        var seconds = long.Parse(secondsText, CultureInfo.InvariantCulture);
        var nanoseconds = long.Parse(nanosecondsText, CultureInfo.InvariantCulture);
        return DateTime.UnixEpoch.AddSeconds(seconds).AddTicks(nanoseconds / TimeSpan.NanosecondsPerTick);
    }

    // Inode numbers are reused at once, so the birth time goes with them.
    private static string? FromInode(SafeFileHandle file)
    {
        var info = new byte[InfoBytes];
        var result = Statx((int)file.DangerousGetHandle(), path: [0], EmptyPath, InodeFlag | BirthTimeFlag, info);
        if (result != 0)
            return null;
        var inode = BitConverter.ToUInt64(info, InodeOffset);
        var hasBirthTime = (BitConverter.ToUInt32(info, MaskOffset) & BirthTimeFlag) != 0;
        if (!hasBirthTime)
            return $"{inode}@";
        var seconds = BitConverter.ToInt64(info, BirthSecondsOffset);
        var nanoseconds = BitConverter.ToUInt32(info, BirthNanosecondsOffset);
        return $"{inode}@{seconds}.{nanoseconds}";
    }

    private static string? FromFileIndex(SafeFileHandle file)
    {
        var info = new byte[InfoBytes];
        if (!GetFileInformationByHandle(file, info))
            return null;
        return $"{BitConverter.ToUInt32(info, IndexHighOffset)}.{BitConverter.ToUInt32(info, IndexLowOffset)}";
    }

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int descriptor, byte[] path, int flags, uint mask, [Out] byte[] info);

    [DllImport("kernel32")]
    private static extern bool GetFileInformationByHandle(SafeFileHandle file, [Out] byte[] info);
}
