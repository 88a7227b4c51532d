! A client of `asktell serve` for Fortran 2018, through the C client:
!
!   gcc -c -x c -DASKTELL_API= ../c/asktell.h -o asktell_c.o
!   gfortran asktell.f90 example.f90 asktell_c.o -lcurl
!
! A call that fails stops the program with the server's message. Given `stat`, it sets that to a
! value other than 0 instead, and opt%error() has the message.
module asktell
  use, intrinsic :: iso_c_binding
  implicit none
  private

  type, public :: optimizer
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure :: open => open_optimizer, close => close_optimizer
    procedure :: ask, tell, step, best, error
    procedure :: with_x, with_output, with_context, with_measured_context
  end type

  abstract interface
    subroutine setter(handle, name, number) bind(c)
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: number
    end subroutine
  end interface
  procedure(setter), bind(c) :: asktell_with_output, asktell_with_context
  procedure(setter), bind(c) :: asktell_with_measured_context

  interface
    integer(c_int) function asktell_open(handle, url, name, spec) bind(c)
      import
      type(c_ptr), intent(out) :: handle
      character(kind=c_char), intent(in) :: url(*), name(*), spec(*)
    end function
    integer(c_int) function asktell_ask(handle, id, x, dims) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_long_long), intent(out) :: id
      real(c_double), intent(out) :: x(*)
      integer(c_int), value :: dims
    end function
    integer(c_int) function asktell_tell(handle, id, fitness, changed) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_long_long), value :: id
      real(c_double), value :: fitness
      integer(c_int), value :: changed
    end function
    integer(c_int) function asktell_step(handle, id, x, dims, fitness, changed) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_long_long), intent(inout) :: id
      real(c_double), intent(inout) :: x(*)
      integer(c_int), value :: dims, changed
      real(c_double), value :: fitness
    end function
    integer(c_int) function asktell_best(handle, fitness, x, dims) bind(c)
      import
      type(c_ptr), value :: handle
      real(c_double), intent(out) :: fitness, x(*)
      integer(c_int), value :: dims
    end function
    subroutine asktell_with_epoch(handle, epoch) bind(c)
      import
      type(c_ptr), value :: handle
      integer(c_long_long), value :: epoch
    end subroutine
    subroutine asktell_with_time(handle, time) bind(c)
      import
      type(c_ptr), value :: handle
      real(c_double), value :: time
    end subroutine
    subroutine asktell_with_x(handle, x, dims) bind(c)
      import
      type(c_ptr), value :: handle
      real(c_double), intent(in) :: x(*)
      integer(c_int), value :: dims
    end subroutine
    type(c_ptr) function asktell_error(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end function
    subroutine asktell_close(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! Create the optimizer `name` from a JSON spec, or resume it.
  subroutine open_optimizer(opt, url, name, spec, stat)
    class(optimizer), intent(inout) :: opt
    character(*), intent(in) :: url, name, spec
    integer, intent(out), optional :: stat
    call opt%close()
    call check(opt, asktell_open(opt%handle, c_text(url), c_text(name), c_text(spec)), stat)
  end subroutine

  subroutine ask(opt, id, x, stat)
    class(optimizer), intent(in) :: opt
    integer(c_long_long), intent(out) :: id
    real(c_double), intent(out) :: x(:)
    integer, intent(out), optional :: stat
    call check(opt, asktell_ask(opt%handle, id, x, size(x, kind=c_int)), stat)
  end subroutine

  ! Report a result. NaN is a failed evaluation.
  subroutine tell(opt, id, fitness, changed, epoch, time, stat)
    class(optimizer), intent(in) :: opt
    integer(c_long_long), intent(in) :: id
    real(c_double), intent(in) :: fitness
    logical, intent(in), optional :: changed
    integer, intent(in), optional :: epoch
    real(c_double), intent(in), optional :: time
    integer, intent(out), optional :: stat
    call stamp(opt, epoch, time)
    call check(opt, asktell_tell(opt%handle, id, fitness, hint(changed)), stat)
  end subroutine

  ! Report the result of `id`, and replace `id` and `x` with the next point.
  subroutine step(opt, id, x, fitness, changed, epoch, time, stat)
    class(optimizer), intent(in) :: opt
    integer(c_long_long), intent(inout) :: id
    real(c_double), intent(inout) :: x(:)
    real(c_double), intent(in) :: fitness
    logical, intent(in), optional :: changed
    integer, intent(in), optional :: epoch
    real(c_double), intent(in), optional :: time
    integer, intent(out), optional :: stat
    call stamp(opt, epoch, time)
    call check(opt, asktell_step(opt%handle, id, x, size(x, kind=c_int), fitness, hint(changed)), &
               stat)
  end subroutine

  ! Where to operate now. After a change `fitness` is NaN until `x` has been measured again.
  subroutine best(opt, fitness, x, stat)
    class(optimizer), intent(in) :: opt
    real(c_double), intent(out) :: fitness, x(:)
    integer, intent(out), optional :: stat
    call check(opt, asktell_best(opt%handle, fitness, x, size(x, kind=c_int)), stat)
  end subroutine

  ! The setting that was really applied, to go with the next result.
  subroutine with_x(opt, x)
    class(optimizer), intent(in) :: opt
    real(c_double), intent(in) :: x(:)
    call asktell_with_x(opt%handle, x, size(x, kind=c_int))
  end subroutine

  ! An output named in the spec's constraints, to go with the next result. NaN is not measured.
  subroutine with_output(opt, name, value)
    class(optimizer), intent(in) :: opt
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    call asktell_with_output(opt%handle, c_text(name), value)
  end subroutine

  ! A value of the context for the point that the next ask or step returns.
  subroutine with_context(opt, name, value)
    class(optimizer), intent(in) :: opt
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    call asktell_with_context(opt%handle, c_text(name), value)
  end subroutine

  ! A value of the context as it was during the measurement, to go with the next result.
  subroutine with_measured_context(opt, name, value)
    class(optimizer), intent(in) :: opt
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    call asktell_with_measured_context(opt%handle, c_text(name), value)
  end subroutine

  function error(opt) result(message)
    class(optimizer), intent(in) :: opt
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(asktell_error(opt%handle), letters, [strlen(asktell_error(opt%handle))])
    message = transfer(letters, repeat(' ', size(letters)))
  end function

  ! Free the handle. The optimizer stays on the server.
  subroutine close_optimizer(opt)
    class(optimizer), intent(inout) :: opt
    call asktell_close(opt%handle)
    opt%handle = c_null_ptr
  end subroutine

  subroutine stamp(opt, epoch, time)
    class(optimizer), intent(in) :: opt
    integer, intent(in), optional :: epoch
    real(c_double), intent(in), optional :: time
    if (present(epoch)) call asktell_with_epoch(opt%handle, int(epoch, c_long_long))
    if (present(time)) call asktell_with_time(opt%handle, time)
  end subroutine

  integer(c_int) function hint(changed)
    logical, intent(in), optional :: changed
    hint = -1
    if (present(changed)) hint = merge(1, 0, changed)
  end function

  function c_text(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: c_text
    c_text = trim(text) // c_null_char
  end function

  subroutine check(opt, code, stat)
    class(optimizer), intent(in) :: opt
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: stat
    character(:), allocatable :: message
    if (present(stat)) then
      stat = code
    else if (code /= 0) then
      message = opt%error()
      error stop message
    end if
  end subroutine

end module
